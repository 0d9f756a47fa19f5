// The one unresolved tree, which SQL, DataFrames and canvas steps all give: what was asked, before any type is known.
import type { DataType, Field } from '../core/data-type';
import type { Attribute, LiteralValue } from './plan/expression';

/** A range of the statement's text. */
export interface Span {
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

type Node<Kind extends string, Members> = { readonly kind: Kind; readonly span: Span } & Readonly<Members>;

export type LiteralNode = Node<'literal', { type: DataType; value: LiteralValue }>;
export type NameNode = Node<
  'name',
  {
    parts: readonly string[];
    /** For `df["x"]`: the DataFrame whose column it is, and for `df[0]` its position there. */
    planId?: number;
    position?: number;
    /** Set by a DataFrame's step: the column that the first part stands for. */
    column?: Attribute;
  }
>;
export type StarNode = Node<
  'star',
  {
    qualifier: readonly string[];
    except: readonly NameNode[];
    /** For `df["*"]`. */
    planId?: number;
    /** For `|> SET column = value`. */
    replace?: { readonly column: NameNode; readonly value: ExpressionNode };
  }
>;
export type LambdaNode = Node<'lambda', { parameters: readonly string[]; body: ExpressionNode }>;
/** `expr AS name`, or `generator AS (a, b)`. */
export type AliasNode = Node<
  'alias',
  { child: ExpressionNode; names: readonly string[]; /** Only a DataFrame gives it. */ metadata?: Field['metadata'] }
>;
/** A DataFrame's `withField`, or without a value `dropFields`. With `fillsNull`, a NULL struct becomes one of NULLs. */
export type UpdateFieldsNode = Node<
  'updateFields',
  {
    child: ExpressionNode;
    changes: readonly { readonly path: readonly string[]; readonly value?: ExpressionNode }[];
    fillsNull?: boolean;
  }
>;

/** A function or an operator. Operators have names that no function can have, such as `+` and `is null`. */
export type CallNode = Node<
  'call',
  {
    name: string;
    /** Where the name stands, in a call that is written `name(…)`. */
    nameSpan?: Span;
    args: readonly ExpressionNode[];
    distinct?: boolean;
    filter?: ExpressionNode;
    ignoreNulls?: boolean;
    withinGroup?: readonly SortNode[];
    over?: WindowNode;
    /** The seed of a DataFrame's random call that gives none as an argument. A stream disregards it. */
    seed?: number;
  }
>;

export type SubqueryNode = Node<
  'subquery',
  { form: 'scalar' | 'exists' | 'in'; query: Query; /** The left side of IN. */ values: readonly ExpressionNode[] }
>;

export type ExpressionNode =
  | LiteralNode
  | NameNode
  | StarNode
  | LambdaNode
  | AliasNode
  | CallNode
  | SubqueryNode
  | UpdateFieldsNode
  /** `DATE '…'` and `TIMESTAMP '…'`, whose value may depend on the session's time zone. */
  | Node<'typedText', { type: DataType; value: string }>
  | Node<'cast', { child: ExpressionNode; type: DataType; orNull: boolean }>
  | Node<'field', { child: ExpressionNode; name: string }>
  /** What a visual step holds while it is being typed. It is only printed, so that the hop's SQL shows the fault. */
  | Node<'unparsed', { text: string }>
  | Node<'namedArgument', { name: string; child: ExpressionNode }>;

export interface SortNode {
  readonly expression: ExpressionNode;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface FrameBoundNode {
  readonly side: 'preceding' | 'current' | 'following';
  /** Absent for UNBOUNDED and CURRENT ROW. */
  readonly offset?: ExpressionNode;
}

export interface WindowNode {
  readonly span: Span;
  /** A name from the WINDOW clause. */
  readonly reference?: string;
  readonly partitionBy: readonly ExpressionNode[];
  readonly orderBy: readonly SortNode[];
  readonly frame?: { readonly unit: 'rows' | 'range'; readonly from: FrameBoundNode; readonly to: FrameBoundNode };
}

export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

/** A table, zone or view by name, or files by `format`.`path`: then `name` is `[format, path]`. */
export type TableNode = Node<
  'table',
  {
    name: readonly string[];
    /** The second of two parts is in backticks. */
    isPath?: boolean;
    isStreaming: boolean;
    options: Readonly<Record<string, string>>;
    timeTravel?: { readonly by: 'version' | 'timestamp'; readonly value: ExpressionNode };
  }
>;

export type TableFunctionNode = Node<
  'tableFunction',
  { name: string; args: readonly ExpressionNode[]; isStreaming: boolean }
>;

export type JoinNode = Node<
  'join',
  {
    type: JoinType;
    left: FromNode;
    right: FromNode;
    lateral: boolean;
    natural?: boolean;
    on?: ExpressionNode;
    using?: readonly string[];
  }
>;

export type PivotNode = Node<
  'pivot',
  {
    child: FromNode;
    aggregates: readonly ExpressionNode[];
    columns: readonly ExpressionNode[];
    values: readonly ExpressionNode[];
  }
>;

export type UnpivotNode = Node<
  'unpivot',
  {
    child: FromNode;
    includeNulls: boolean;
    valueNames: readonly string[];
    labelName: string;
    groups: readonly { readonly columns: readonly NameNode[]; readonly label?: string }[];
  }
>;

export type LateralViewNode = Node<
  'lateralView',
  { child: FromNode; generator: CallNode; outer: boolean; alias?: string; columns: readonly string[] }
>;

export type FromNode =
  | TableNode
  | TableFunctionNode
  | JoinNode
  | PivotNode
  | UnpivotNode
  | LateralViewNode
  | Node<'derived', { query: Query }>
  | Node<'aliased', { child: FromNode; alias: string; columns: readonly string[] }>
  /** `|> WHERE`, which keeps the names of the tables before it. */
  | Node<'filtered', { child: FromNode; condition: ExpressionNode }>
  /** `|> DEDUPLICATE BY (a, b)`, our own spelling of a DataFrame's `dropDuplicates`. */
  | Node<'deduplicated', { child: FromNode; keys: readonly NameNode[]; withinWatermark: boolean }>
  | Node<'sample', { child: FromNode; unit: 'percent' | 'rows'; amount: number }>
  | Node<'watermark', { child: FromNode; eventTime: ExpressionNode; delay: ExpressionNode }>;

export interface GroupByNode {
  /** GROUP BY ALL. */
  readonly all: boolean;
  /** A plain GROUP BY has one set. ROLLUP, CUBE and GROUPING SETS are written out. */
  readonly sets: readonly (readonly ExpressionNode[])[];
  /** Every expression in `sets`, in the order written. */
  readonly keys: readonly ExpressionNode[];
  readonly hasGroupingSets: boolean;
  /** Written as `|> AGGREGATE`: the SELECT list is the keys, and then only aggregates. */
  readonly isPiped?: boolean;
}

export type SelectNode = Node<
  'select',
  {
    /** No SELECT was written, as in `FROM t` and `TABLE t`. */
    isImplied?: boolean;
    distinct: boolean;
    items: readonly ExpressionNode[];
    from?: FromNode;
    where?: ExpressionNode;
    groupBy?: GroupByNode;
    having?: ExpressionNode;
    qualify?: ExpressionNode;
    /** The WINDOW clause, by lower-case name. */
    windows: ReadonlyMap<string, WindowNode>;
    orderBy: readonly SortNode[];
    /** The keys of DISTRIBUTE BY or CLUSTER BY. They are only checked. */
    distributeBy?: readonly SortNode[];
  }
>;

export type SetOperator = 'union' | 'intersect' | 'except';
export type SetOperationNode = Node<'setOperation', { operator: SetOperator; all: boolean; left: Query; right: Query }>;
export type ValuesNode = Node<'values', { rows: readonly (readonly ExpressionNode[])[] }>;

export interface CommonTable {
  readonly span: Span;
  readonly name: string;
  readonly columns: readonly string[];
  readonly query: Query;
  /** The query as a user wrote it, comments and all, to be printed in its place. */
  readonly text?: string;
}

export type WithNode = Node<'with', { recursive: boolean; tables: readonly CommonTable[]; body: Query }>;

export type Query =
  | SelectNode
  | SetOperationNode
  | ValuesNode
  | WithNode
  | Node<'limit', { child: Query; limit?: ExpressionNode; offset?: ExpressionNode }>;
