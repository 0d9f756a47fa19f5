import type { Schema } from '../../core/data-type';

/** The columns as a chart names them. A second column called `n` is `n (2)`. */
export function chartColumns(schema: Schema): Schema {
  const taken = new Set(schema.map(({ name }) => name));
  return schema.map((column, index) => {
    if (schema.findIndex(({ name }) => name === column.name) === index) return column;
    let number = 2;
    while (taken.has(`${column.name} (${number})`)) number++;
    const name = `${column.name} (${number})`;
    taken.add(name);
    return { ...column, name };
  });
}
