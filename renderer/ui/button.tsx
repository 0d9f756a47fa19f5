import type { LucideIcon } from 'lucide-react';
import { Tooltip } from 'radix-ui';
import type { ComponentProps, ReactNode } from 'react';
import { classes } from './format';
import { formatKeys } from './keyboard';

export function Keys({ keys }: { keys: string }): ReactNode {
  return <kbd aria-hidden>{formatKeys(keys)}</kbd>;
}

function Hint({ text, keys, children }: { text?: string; keys?: string; children: ReactNode }): ReactNode {
  if (text === undefined) return children;
  return (
    <Tooltip.Root>
      <Tooltip.Trigger asChild>{children}</Tooltip.Trigger>
      <Tooltip.Portal>
        <Tooltip.Content className="tooltip" sideOffset={6} collisionPadding={8}>
          {text}
          {keys && <Keys keys={keys} />}
        </Tooltip.Content>
      </Tooltip.Portal>
    </Tooltip.Root>
  );
}

interface ButtonProps extends ComponentProps<'button'> {
  readonly icon?: LucideIcon;
  /** `primary` is for the one main action in view. */
  readonly tone?: 'primary' | 'plain' | 'quiet' | 'danger';
  readonly hint?: string;
  readonly keys?: string;
}

export function Button({
  icon: Icon,
  tone = 'plain',
  hint,
  keys,
  className,
  children,
  ...rest
}: ButtonProps): ReactNode {
  return (
    <Hint text={hint} keys={keys}>
      <button type="button" className={classes('button', tone, className)} {...rest}>
        {Icon && <Icon aria-hidden />}
        {children}
      </button>
    </Hint>
  );
}

export function IconButton({
  label,
  className,
  ...rest
}: ButtonProps & { icon: LucideIcon; label: string }): ReactNode {
  return <Button tone="quiet" aria-label={label} hint={label} className={classes('icon-only', className)} {...rest} />;
}
