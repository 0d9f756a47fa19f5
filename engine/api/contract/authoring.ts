import type { HopCheck, HopPreview, JoinProposal, PreviewRequest, ProposedType } from '../../editing/authoring/types';
import type { Pipeline, StreamConfig } from '../../pipeline/model/pipeline-schema';

export * from '../../editing/authoring/hop-steps';
export * from '../../editing/authoring/newest-partner';
export * from '../../editing/authoring/output-mode';
export * from '../../editing/authoring/sql-text';
export type * from '../../pipeline/model/step-schema';
export * from '../../editing/authoring/steps-query';
export * from '../../editing/authoring/types';
export { typeDdl } from '../../core/ddl';
export { parseTypeHints } from '../../core/ddl-parse';
export { sameName } from '../../core/data-type';

/** None of these saves anything, or touches a checkpoint. `name` is the hop that is being edited. */
export interface AuthoringCalls {
  checkHop(input: { name: string; config: StreamConfig }): HopCheck;
  previewHop(input: { name: string } & PreviewRequest): HopPreview;
  /** `sql` gives the rows so far, and `other` names the input to join. */
  proposeJoin(input: { name: string; sql: string; other: string }): JoinProposal;
  /** The hop with the options of reading moved into its SQL. One that would do nothing is refused. `folder` picks one table. */
  placeOptions(input: { name: string; config: StreamConfig; folder?: string }): StreamConfig;
  proposeTypes(input: { zone: string }): readonly ProposedType[];
  /** The pipeline with the nodes of `text` added, and their ids. */
  pasteNodes(input: { text: string }): { pipeline: Pipeline; ids: readonly string[] };
  /** The names under `checkpoints/` and `landing/`. */
  namesOnDisk(input: null): { hops: readonly string[]; zones: readonly string[] };
}
