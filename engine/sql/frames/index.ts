export { referenceTo } from './bind';
export { ARGUMENTS_BEFORE_SEED, fixSeeds } from './seeds';
export { type RowChange, statementOf } from './changes';
export { type Frame, type Partitioning, schemaOfFrame } from './frame';
export { type FrameStep, applyStep, withStepContext } from './steps';
export { type Substitute, framesUnder, queryOf, syntaxWithTables } from './to-query';
