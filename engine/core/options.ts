import { StudioError } from './error';

const BYTE_UNITS = ['', 'k', 'm', 'g', 't', 'p'];

/** Reader or writer options. As in Spark, keys ignore case; `cloudFiles.` in front of a key is optional. */
export class Options {
  private readonly byKey = new Map<string, { key: string; value: string }>();

  /** Where several records set an option, the last wins. */
  constructor(...records: readonly (Readonly<Record<string, string>> | undefined)[]) {
    for (const [key, value] of records.flatMap((record) => Object.entries(record ?? {}))) {
      this.byKey.set(Options.normalise(key), { key, value });
    }
  }

  static normalise(key: string): string {
    return key.toLowerCase().replace(/^cloudfiles\./, '');
  }

  /** The keys as the user spelled them. */
  keys(): string[] {
    return [...this.byKey.values()].map(({ key }) => key);
  }

  /** As the user spelled them. */
  startingWith(prefix: string): Record<string, string> {
    const found = [...this.byKey].filter(([key]) => key.startsWith(prefix));
    return Object.fromEntries(found.map(([, { key, value }]) => [key, value]));
  }

  has(key: string): boolean {
    return this.get(key) !== undefined;
  }

  get(key: string): string | undefined {
    return this.byKey.get(Options.normalise(key))?.value;
  }

  boolean(key: string): boolean | undefined {
    const choice = this.choice(key, ['true', 'false']);
    return choice === undefined ? undefined : choice === 'true';
  }

  choice<Choice extends string>(key: string, choices: readonly Choice[]): Choice | undefined {
    const value = this.get(key)?.trim().toLowerCase();
    if (value === undefined) return undefined;
    return choices.find((choice) => choice.toLowerCase() === value) ?? this.refuse(key, `one of ${choices.join(', ')}`);
  }

  integer(key: string, least: number): number | undefined {
    const value = this.get(key)?.trim();
    if (value === undefined) return undefined;
    return /^\d{1,15}$/.test(value) && Number(value) >= least
      ? Number(value)
      : this.refuse(key, `a whole number from ${least} up`);
  }

  /** A size such as `1024`, `64k` or `10g`. */
  bytes(key: string): number | undefined {
    const value = this.get(key);
    if (value === undefined) return undefined;
    const [, digits, unit = ''] = /^(\d+)\s*([kmgtp]?)b?$/.exec(value.trim().toLowerCase()) ?? [];
    return Number(digits) > 0
      ? Number(digits) * 1024 ** BYTE_UNITS.indexOf(unit)
      : this.refuse(key, 'a size such as 64m or 10g');
  }

  refuse(key: string, expected: string): never {
    throw new StudioError('INVALID_OPTION_VALUE', {
      message: `The option "${key}" cannot be "${this.get(key) ?? ''}".`,
      fix: `Set it to ${expected}.`,
    });
  }
}

export function withoutOptions(options: Readonly<Record<string, string>>, ...keys: string[]): Record<string, string> {
  const unwanted = keys.map((key) => key.toLowerCase());
  return Object.fromEntries(Object.entries(options).filter(([key]) => !unwanted.includes(key.toLowerCase())));
}
