/** JSON texts: what fits, and what of the value did not. */
export interface Fit {
  readonly value: string;
  readonly rest?: string;
}

export function arrayFit(items: readonly Fit[]): Fit {
  const rest = items.some((fit) => fit.rest) ? `[${items.map((fit) => fit.rest ?? '{}').join(',')}]` : undefined;
  return { value: `[${items.map((fit) => fit.value).join(',')}]`, rest };
}
