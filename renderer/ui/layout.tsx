import { Tabs as RadixTabs } from 'radix-ui';
import { type ReactNode, useEffect, useRef, useState } from 'react';
import { Group, Panel, Separator, useDefaultLayout, usePanelRef } from 'react-resizable-panels';
import { PRESENTER_SCALE, usePresenting } from '../state/presenting';
import { Guard } from './states';

interface SplitProps {
  /** Names the divider, and the size that is remembered for it. */
  readonly name: string;
  /** Where the second child goes. The first takes the rest. */
  readonly side: 'left' | 'right' | 'bottom';
  /** In pixels, or as a percentage. When it changes, the pane follows. */
  readonly size: number | string;
  readonly minSize: number;
  readonly children: readonly [main: ReactNode, pane: ReactNode];
}

/** Two panes with a divider that can be dragged, or moved with the arrow keys. */
export function Split({ name, side, size, minSize, children: [main, pane] }: SplitProps): ReactNode {
  const remembered = useDefaultLayout({ id: name, storage: localStorage, onlySaveAfterUserInteractions: true });
  const id = name.replaceAll(' ', '-');
  const scale = usePresenting() && side !== 'bottom' ? PRESENTER_SCALE : 1;
  const wanted = typeof size === 'number' ? Math.round(size * scale) : size;
  const panel = usePanelRef();
  const [firstSize] = useState(wanted);
  const given = useRef(wanted);
  useEffect(() => {
    if (given.current !== wanted) panel.current?.resize(wanted);
    given.current = wanted;
  }, [wanted, panel]);
  const parts = [
    <Panel key="main" id={`${id}-main`} className="pane" minSize={160}>
      <Guard>{main}</Guard>
    </Panel>,
    <Separator key="divider" className="divider" aria-label={`Resize the ${name}`} />,
    <Panel
      key="pane"
      id={`${id}-pane`}
      className="pane"
      panelRef={panel}
      defaultSize={firstSize}
      minSize={minSize}
      groupResizeBehavior={typeof size === 'number' ? 'preserve-pixel-size' : 'preserve-relative-size'}
    >
      <Guard>{pane}</Guard>
    </Panel>,
  ];
  return (
    <Group
      className="split"
      orientation={side === 'bottom' ? 'vertical' : 'horizontal'}
      defaultLayout={remembered.defaultLayout}
      onLayoutChanged={remembered.onLayoutChanged}
    >
      {side === 'left' ? parts.reverse() : parts}
    </Group>
  );
}

interface TabsProps {
  readonly label: string;
  readonly tabs: Readonly<Record<string, ReactNode>>;
  /** The label of the tab that it opens at. By default, the first. */
  readonly initial?: string;
  /** Shown before and after the tabs, in their bar. */
  readonly lead?: ReactNode;
  readonly trail?: ReactNode;
  /** The open tab, where the caller decides it. */
  readonly value?: string;
  onChange?(name: string): void;
}

/** Each key of `tabs` is a tab's label. */
export function Tabs({ label, tabs, initial, lead, trail, value, onChange }: TabsProps): ReactNode {
  const names = Object.keys(tabs);
  const idOf = (name: string): string => name.replaceAll(' ', '-');
  return (
    <RadixTabs.Root
      className="pane"
      defaultValue={idOf(initial ?? names[0] ?? '')}
      value={value && idOf(value)}
      onValueChange={(id) => onChange?.(names.find((name) => idOf(name) === id) ?? id)}
    >
      <div className="bar">
        {lead}
        <RadixTabs.List className="tabs" aria-label={label}>
          {names.map((name) => (
            <RadixTabs.Trigger key={name} value={idOf(name)}>
              {name}
            </RadixTabs.Trigger>
          ))}
        </RadixTabs.List>
        <span className="grow" />
        {trail}
      </div>
      {names.map((name) => (
        <RadixTabs.Content key={name} className="pane" value={idOf(name)} tabIndex={-1}>
          <Guard>{tabs[name]}</Guard>
        </RadixTabs.Content>
      ))}
    </RadixTabs.Root>
  );
}

export function Section({
  title,
  action,
  children,
}: {
  title: string;
  action?: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <div className="section">
      <div className="section-head">
        <h3>{title}</h3>
        {action}
      </div>
      {children}
    </div>
  );
}

type Fact = readonly [label: string, value: ReactNode];

export function Facts({ facts, className = 'facts' }: { facts: readonly Fact[]; className?: string }): ReactNode {
  return (
    <dl className={className}>
      {facts.map(([label, value], index) => (
        <div key={index}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** A few headline numbers, side by side. */
export function Figures({ figures }: { figures: Readonly<Record<string, string>> }): ReactNode {
  return <Facts className="figures" facts={Object.entries(figures)} />;
}

interface ListTableProps {
  readonly label?: string;
  readonly columns: readonly ReactNode[];
  /** The columns that hold numbers, which line up on the right. */
  readonly numeric?: readonly string[];
  readonly rows: readonly (readonly ReactNode[])[];
}

/** A short list of metadata. Data goes in the grid. */
export function ListTable({ label, columns, numeric = [], rows }: ListTableProps): ReactNode {
  const alignOf = (index: number): string | undefined =>
    numeric.some((name) => name === columns[index]) ? 'number' : undefined;
  return (
    <table className="list-table" aria-label={label}>
      <thead>
        <tr>
          {columns.map((column, index) => (
            <th key={index} className={alignOf(index)}>
              {column}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((cells, row) => (
          <tr key={row}>
            {cells.map((cell, index) => (
              <td key={index} className={alignOf(index)}>
                {cell}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** A message that appears under a form takes its room, and must not hide the field that is being typed in. */
function keepFieldInView(scroll: HTMLElement | null): (() => void) | undefined {
  if (!scroll) return undefined;
  let height = 0;
  const observer = new ResizeObserver(() => {
    const field = scroll.querySelector(':is(input, select):focus');
    const wasInView = field && field.getBoundingClientRect().top < scroll.getBoundingClientRect().top + height;
    if (wasInView && scroll.clientHeight < height) field.scrollIntoView({ block: 'nearest' });
    height = scroll.clientHeight;
  });
  observer.observe(scroll);
  return () => observer.disconnect();
}

/** A region that scrolls, and that the keyboard can reach in order to scroll it. */
export function Scroll({
  label,
  className = '',
  children,
}: {
  label: string;
  className?: string;
  children: ReactNode;
}): ReactNode {
  return (
    <div ref={keepFieldInView} className={`scroll ${className}`} role="group" aria-label={label} tabIndex={0}>
      {children}
    </div>
  );
}
