import type { LucideIcon } from 'lucide-react';
import { DropdownMenu, Popover } from 'radix-ui';
import type { ReactNode } from 'react';
import { Keys } from './button';

export interface MenuItem {
  readonly label: string;
  readonly icon?: LucideIcon;
  readonly keys?: string;
  readonly isDisabled?: boolean;
  run(): void;
}

/** `children` is the button that opens it. A line parts the groups. */
export function Menu({
  groups,
  children,
}: {
  groups: readonly (readonly MenuItem[])[];
  children: ReactNode;
}): ReactNode {
  return (
    <DropdownMenu.Root modal={false}>
      <DropdownMenu.Trigger asChild>{children}</DropdownMenu.Trigger>
      <DropdownMenu.Portal>
        <DropdownMenu.Content className="floating menu" align="start" sideOffset={4} collisionPadding={8}>
          {groups.map((items, group) => (
            <DropdownMenu.Group key={group} className="menu-group">
              {items.map(({ label, icon: Icon, keys, isDisabled, run }, index) => (
                <DropdownMenu.Item key={index} className="menu-item" disabled={isDisabled} onSelect={() => run()}>
                  {Icon && <Icon aria-hidden />}
                  <span className="grow clip">{label}</span>
                  {keys && <Keys keys={keys} />}
                </DropdownMenu.Item>
              ))}
            </DropdownMenu.Group>
          ))}
        </DropdownMenu.Content>
      </DropdownMenu.Portal>
    </DropdownMenu.Root>
  );
}

interface FlyoutProps {
  readonly label: string;
  readonly trigger: ReactNode;
  readonly isOpen: boolean;
  readonly children: ReactNode;
  onOpenChange(isOpen: boolean): void;
}

/** A small panel beside the button that opened it. */
export function Flyout({ label, trigger, isOpen, onOpenChange, children }: FlyoutProps): ReactNode {
  return (
    <Popover.Root open={isOpen} onOpenChange={onOpenChange}>
      <Popover.Trigger asChild>{trigger}</Popover.Trigger>
      <Popover.Portal>
        <Popover.Content className="floating flyout" aria-label={label} sideOffset={6} collisionPadding={8}>
          {children}
        </Popover.Content>
      </Popover.Portal>
    </Popover.Root>
  );
}
