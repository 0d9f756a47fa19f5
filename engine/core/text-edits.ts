export interface TextEdit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** The edits may come in any order, but do not overlap. */
export function applyEdits(text: string, edits: readonly TextEdit[]): string {
  return [...edits]
    .sort((left, right) => right.start - left.start)
    .reduce((edited, edit) => edited.slice(0, edit.start) + edit.text + edited.slice(edit.end), text);
}
