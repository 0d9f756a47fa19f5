import { type ReactNode, useState } from 'react';

/** Stricter than the page's own, which the frame has as well. */
const HEAD = `<!doctype html>
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<base target="_blank">
<style>body { margin: 12px; font: 13px/1.45 system-ui, sans-serif; }</style>`;

/** It runs no scripts, and opens no links. It shares the page's origin only so that its height can be read. */
export function HtmlFrame({ html }: { html: string }): ReactNode {
  const [height, setHeight] = useState(0);
  return (
    <iframe
      className="printed-html"
      title="Displayed HTML"
      sandbox="allow-same-origin"
      srcDoc={HEAD + html}
      style={{ height }}
      onLoad={({ currentTarget }) => setHeight(currentTarget.contentDocument?.documentElement.scrollHeight ?? 0)}
    />
  );
}
