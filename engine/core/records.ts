// Plain objects as data. Pure, so that the page can use it too.

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function without<Value>(record: Readonly<Record<string, Value>>, ...keys: string[]): Record<string, Value> {
  return Object.fromEntries(Object.entries(record).filter(([name]) => !keys.includes(name)));
}

/** A replacer for `JSON.stringify`, with which the order of keys does not count. */
export function withSortedKeys(_key: string, value: unknown): unknown {
  return isRecord(value)
    ? Object.fromEntries(Object.entries(value).sort(([left], [right]) => (left < right ? -1 : 1)))
    : value;
}

/** The entry of a record by a name in any letter case. */
export function findNamed<Value>(
  record: Readonly<Record<string, Value>> | undefined,
  name: string,
): [string, Value] | undefined {
  return Object.entries(record ?? {}).find(([key]) => key.toLowerCase() === name.toLowerCase());
}

/** `wanted`, with a number after it if the record has that name. */
export function freeName(wanted: string, taken: Readonly<Record<string, unknown>>): string {
  let name = wanted;
  for (let number = 2; findNamed(taken, name); number++) name = `${wanted}_${number}`;
  return name;
}

/** A name that pipeline.json takes, and that SQL needs no backticks for. */
export function plainName(text: string, fallback: string): string {
  const plain = text.replace(/\W+/g, '_').replace(/^_+|_+$/g, '');
  return plain.replace(/^\d/, '_$&').slice(0, 100) || fallback;
}

export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return [...groups.values()];
}
