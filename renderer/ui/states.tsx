// What a pane shows in place of its content: empty, loading or failed.
import { CircleAlert, LoaderCircle, type LucideIcon, TriangleAlert, Wand2 } from 'lucide-react';
import { Component, type ReactNode } from 'react';
import { type ErrorData, type QuickFix, describePlace } from '../../engine/api/contract';
import { errorData } from '../api/engine';
import type { Loaded } from '../api/use-load';
import { Button } from './button';

interface EmptyProps {
  readonly icon: LucideIcon;
  readonly title: string;
  /** Why it is empty. */
  readonly text: string;
  /** The next action. */
  readonly children?: ReactNode;
}

export function Empty({ icon: Icon, title, text, children }: EmptyProps): ReactNode {
  return (
    <div className="empty">
      <span className="empty-icon">
        <Icon aria-hidden />
      </span>
      <h2>{title}</h2>
      <p>{text}</p>
      {children && <div className="row">{children}</div>}
    </div>
  );
}

export function Spinner(): ReactNode {
  return <LoaderCircle className="spinner" aria-hidden />;
}

export function Loading({ text }: { text: string }): ReactNode {
  return (
    <div className="empty loading" role="status">
      <Spinner />
      <p>{text}</p>
    </div>
  );
}

interface ErrorCardProps {
  readonly error: ErrorData;
  readonly children?: ReactNode;
  /** Its buttons say what to do, so the rest is folded away. */
  readonly isBrief?: boolean;
  onQuickFix?(fix: QuickFix): void;
}

/** The place, cause and fix of a fault. */
export function ErrorCard({ error, isBrief, onQuickFix, children }: ErrorCardProps): ReactNode {
  const { code, message, fix, place, quickFix, trace } = error;
  const more = (
    <>
      <p>{fix}</p>
      {trace && <pre className="error-trace">{trace}</pre>}
      <p className="error-facts">
        <span>{describePlace(place)}</span> <code>{code}</code>
      </p>
    </>
  );
  return (
    <div className="error-card" role="alert">
      <CircleAlert aria-hidden />
      <div className="error-body">
        <p className="error-message">{message}</p>
        {!isBrief && more}
        <div className="row wrap">
          {quickFix && onQuickFix && (
            <Button icon={Wand2} onClick={() => onQuickFix(quickFix)}>
              {quickFix.label}
            </Button>
          )}
          {children}
        </div>
        {isBrief && (
          <details>
            <summary>More</summary>
            {more}
          </details>
        )}
      </div>
    </div>
  );
}

/** Something that went wrong without stopping anything. */
export function Notice({
  notice: { message, fix, place },
  children,
}: {
  notice: Omit<ErrorData, 'code'>;
  children?: ReactNode;
}): ReactNode {
  return (
    <div className="notice">
      <TriangleAlert className="warn" aria-hidden />
      <div className="grow">
        <p>
          {place && <strong>{describePlace(place)}: </strong>}
          {message} <span className="muted">{fix}</span>
        </p>
        <div className="row wrap">{children}</div>
      </div>
    </div>
  );
}

export function ErrorPane(props: ErrorCardProps): ReactNode {
  return (
    <div className="error-pane">
      <ErrorCard {...props} />
    </div>
  );
}

export function Await<Data>({
  loaded,
  text,
  children,
}: {
  loaded: Loaded<Data>;
  text: string;
  children(data: Data): ReactNode;
}): ReactNode {
  if (loaded.error) return <ErrorPane error={loaded.error} />;
  return loaded.data === undefined ? <Loading text={text} /> : children(loaded.data);
}

/** Keeps a fault in one pane from blanking the page. */
export class Guard extends Component<{ children: ReactNode }, { error?: ErrorData }> {
  override state: { error?: ErrorData } = {};

  static getDerivedStateFromError(thrown: unknown): { error: ErrorData } {
    return { error: errorData(thrown) };
  }

  override render(): ReactNode {
    if (!this.state.error) return this.props.children;
    return (
      <ErrorPane error={this.state.error}>
        <Button onClick={() => this.setState({ error: undefined })}>Try again</Button>
      </ErrorPane>
    );
  }
}
