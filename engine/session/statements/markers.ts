// `:name`, `?` and `getArgument('name')` stand for one value each, whatever text that value holds.
import { sparkText } from '../../core/ddl';
import { type TextEdit, applyEdits } from '../../core/text-edits';
import { Cursor } from '../../sql';
import { matchAssignment } from '../../sql/statements';
import type { Widgets } from '../widgets';

/** Literals in SQL, by name or by position. */
export type Arguments = Readonly<Record<string, string>> | readonly string[];

/** A marker without a value stays, for the parser to refuse at its place. */
export function withMarkersBound(text: string, widgets: Widgets, given: Arguments = {}): string {
  if (!/[:?]|getArgument/i.test(text) || matchAssignment(text)) return text;
  const values = new Map(Object.entries(given));
  const ofWidget = (name: string): string | undefined => {
    const value = widgets.find(name);
    return value === undefined ? undefined : sparkText(value);
  };
  const edits: TextEdit[] = [];
  let position = 0;
  for (const cursor = new Cursor(text); cursor.peek().kind !== 'end';) {
    const { key, start, end } = cursor.next();
    // Straight after a name, a string or a bracket, a colon starts a path or a field's type.
    const startsValue = !/[\p{L}\p{N}_`'")\]]/u.test(text.charAt(start - 1));
    let sql: string | undefined;
    if (key === '?') sql = values.get(String(position++));
    else if (key === ':' && startsValue && cursor.atIdentifier() && cursor.peek().start === end) {
      const name = cursor.next().value;
      sql = values.get(name) ?? ofWidget(name);
    } else if (key === 'GETARGUMENT' && cursor.at('(') && cursor.peek(1).kind === 'string') {
      const [name = '', otherwise] = cursor.parenthesized(() => cursor.list(() => cursor.string()));
      sql = sparkText(widgets.find(name) ?? otherwise ?? widgets.get(name));
    }
    if (sql !== undefined) edits.push({ start, end: cursor.spanFrom(start).end, text: ` ${sql}` });
  }
  return applyEdits(text, edits);
}
