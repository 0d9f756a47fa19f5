/** The step from one state of a map to the next: what each changed key held before. */
interface Step<Value> {
  previous?: Map<string, Value | undefined>;
  next?: Step<Value>;
}

/**
 * An immutable map whose `with` costs only the changes. The newest state owns the entries,
 * and an older one finds its own by undoing the steps since.
 */
export class VersionedMap<Value> {
  private constructor(
    private readonly newest: Map<string, Value>,
    private readonly step: Step<Value>,
  ) {}

  static empty<Value>(): VersionedMap<Value> {
    return new VersionedMap<Value>(new Map(), {});
  }

  get(key: string): Value | undefined {
    for (let step: Step<Value> | undefined = this.step; step; step = step.next) {
      if (step.previous?.has(key)) return step.previous.get(key);
    }
    return this.newest.get(key);
  }

  values(): Value[] {
    return [...this.entries().values()];
  }

  /** A later state. `undefined` deletes a key. */
  with(changes: ReadonlyMap<string, Value | undefined>): VersionedMap<Value> {
    if (changes.size === 0) return this;
    if (this.step.next) return new VersionedMap(this.entries(), {}).with(changes);
    // An empty state has nothing to undo, which spares a table that is being opened half the work.
    if (this.newest.size === 0) {
      const entries = new Map<string, Value>();
      for (const [key, value] of changes) assign(entries, key, value);
      return new VersionedMap(entries, {});
    }
    const previous = new Map<string, Value | undefined>();
    for (const [key, value] of changes) {
      previous.set(key, this.newest.get(key));
      assign(this.newest, key, value);
    }
    this.step.previous = previous;
    this.step.next = {};
    return new VersionedMap(this.newest, this.step.next);
  }

  /** What left and what came between this state and `later`; undefined unless that descends from this. */
  changesUntil(later: VersionedMap<Value>): { left: Value[]; came: Value[] } | undefined {
    if (later.newest !== this.newest) return undefined;
    const before = this.undone(later.step);
    const present = (values: (Value | undefined)[]): Value[] => values.filter((value) => value !== undefined);
    return { left: present([...before.values()]), came: present([...before.keys()].map((key) => later.get(key))) };
  }

  private undone(until?: Step<Value>): Map<string, Value | undefined> {
    const before = new Map<string, Value | undefined>();
    for (let step: Step<Value> | undefined = this.step; step && step !== until; step = step.next) {
      for (const [key, value] of step.previous ?? []) if (!before.has(key)) before.set(key, value);
    }
    return before;
  }

  private entries(): Map<string, Value> {
    if (!this.step.next) return this.newest;
    const entries = new Map(this.newest);
    for (const [key, value] of this.undone()) assign(entries, key, value);
    return entries;
  }
}

function assign<Value>(map: Map<string, Value>, key: string, value: Value | undefined): void {
  if (value === undefined) map.delete(key);
  else map.set(key, value);
}
