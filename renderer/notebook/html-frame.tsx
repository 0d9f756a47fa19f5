import { type ReactNode, useState } from 'react';
import { useTheme } from '../state/theme';

/** Stricter than the page's own, which the frame has as well. */
const HEAD = `<!doctype html>
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<base target="_blank">
<style>body { margin: 12px; font: 13px/1.45 system-ui, sans-serif; } img { background: white; }</style>`;

/** HTML that chooses any colour, or draws, was written for a white page. A picture needs white only behind itself. */
const HAS_OWN_COLOURS = /color\s*[:=]|background[\w-]*\s*[:=]|<svg\b/i;

/** It runs no scripts, and opens no links. It shares the page's origin only so that its height can be read. */
export function HtmlFrame({ html }: { html: string }): ReactNode {
  const [height, setHeight] = useState(0);
  const isDark = useTheme((theme) => theme === 'dark') && !HAS_OWN_COLOURS.test(html);
  const colours = isDark ? '<style>:root { color-scheme: dark; color: #e9ecf1; }</style>' : '';
  return (
    <iframe
      className="printed-html"
      data-dark={isDark}
      title="Displayed HTML"
      sandbox="allow-same-origin"
      srcDoc={HEAD + colours + html}
      style={{ height }}
      onLoad={({ currentTarget }) => setHeight(currentTarget.contentDocument?.documentElement.scrollHeight ?? 0)}
    />
  );
}
