/** The period in which a row of history held. The current row has no end. */
export const START_AT = '__START_AT';
export const END_AT = '__END_AT';
