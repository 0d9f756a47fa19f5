import { type ReactNode, useState } from 'react';
import { type Schema, isNumeric } from '../../../engine/api/contract';
import { SqlEditor } from '../../editor/sql-editor';
import { Segments, SelectField, TextField } from '../../ui/fields';
import { ColumnSelect } from './column-fields';
import { type Formula, type Parts, fittedParts, isScalar, partsOfSql, sqlOfParts, typeOf } from './formulas';

interface FormulaFieldProps {
  /** "Condition" or "Formula". */
  readonly label: string;
  readonly formulas: readonly Formula[];
  readonly columns: Schema;
  readonly value: string;
  onChange(sql: string): void;
}

const A_VALUE = '';

/** The 0 lets what is half typed, such as a lone minus, pass. */
function numberProblem(text: string): string | undefined {
  return Number.isNaN(Number(`${text}0`)) ? 'Write a number, like 1.5' : undefined;
}

function emptyRule({ formula, column }: Parts): string {
  if (!formula.sql.includes('{b}')) return 'Empty means NULL. Text of no characters is a value.';
  return `A row whose ${column} is empty ${formula.isMetByEmpty ? 'meets' : 'does not meet'} this.`;
}

/** An expression, chosen from lists for as long as it is one of `formulas`, or else written in SQL. */
export function FormulaField({ label, formulas, columns, value, onChange }: FormulaFieldProps): ReactNode {
  const parts = partsOfSql(value, formulas);
  const [wantsSql, setWantsSql] = useState(!parts);
  const set = (next: Parts): void => onChange(sqlOfParts(next, columns));
  const choose = (way: 'lists' | 'sql'): void => {
    setWantsSql(way === 'sql');
    if (way === 'lists' && !parts) set(fittedParts(formulas, columns, columns[0]?.name ?? ''));
  };
  const ways = (
    <Segments
      label="How to write it"
      value={parts && !wantsSql ? 'lists' : 'sql'}
      choices={[
        ['lists', 'From lists'],
        ['sql', 'In SQL'],
      ]}
      onChange={choose}
    />
  );
  if (!parts || wantsSql) {
    return (
      <>
        <div className="editor-box brief">
          <SqlEditor label={`${label} in SQL`} value={value} onChange={onChange} />
        </div>
        {ways}
      </>
    );
  }

  const { formula, column, other } = parts;
  const type = typeOf(columns, column);
  const partners = columns.filter(({ type: own }) => isScalar(own) && formula.fits(own));
  return (
    <>
      <div className="field-pair">
        <ColumnSelect
          label="Column"
          columns={columns}
          value={column}
          onChange={(name) => set(fittedParts(formulas, columns, name, parts))}
        />
        <SelectField
          label={label}
          value={formula.label}
          choices={formulas.filter(({ fits }) => !type || fits(type)).map(({ label: text }) => [text, text])}
          onChange={(text) => {
            const chosen = formulas.find((candidate) => candidate.label === text) ?? formula;
            set(formula.sql.includes('{b}') ? { ...parts, formula: chosen } : fittedParts([chosen], columns, column));
          }}
        />
        {formula.sql.includes('{b}') && (
          <SelectField
            label="With"
            value={'column' in other ? other.column : A_VALUE}
            choices={[[A_VALUE, 'A value'], ...partners.map(({ name }) => [name, name] as const)]}
            onChange={(name) => {
              const { other: plain } = fittedParts([{ ...formula, name: undefined }], columns, column);
              set({ ...parts, other: name === A_VALUE ? plain : { column: name } });
            }}
          />
        )}
        {formula.sql.includes('{b}') && 'value' in other && (
          <TextField
            label="Value"
            problem={type && isNumeric(type) ? numberProblem(other.value) : undefined}
            value={other.value}
            onChange={(text) => set({ ...parts, other: { value: text } })}
          />
        )}
      </div>
      {formula.name === undefined && <p className="field-help">{emptyRule(parts)}</p>}
      {ways}
    </>
  );
}
