import type { ReactNode } from 'react';
import Markdown, { type Components } from 'react-markdown';
import rehypeRaw from 'rehype-raw';
import rehypeSanitize, { defaultSchema } from 'rehype-sanitize';
import remarkGfm from 'remark-gfm';

/** HTML keeps what GitHub would keep of it: no scripts, styles, frames or forms. */
const ALLOWED_HTML = { ...defaultSchema, strip: ['script', 'style'] };

/** A picture is never fetched: it shows as its description. */
const COMPONENTS: Components = {
  a: ({ href, children }) => (
    <a href={href} target="_blank" rel="noreferrer">
      {children}
    </a>
  ),
  img: ({ alt }) => <span className="pill">Picture{alt && `: ${alt}`}</span>,
};

export default function Prose({ text }: { text: string }): ReactNode {
  return (
    <Markdown
      remarkPlugins={[remarkGfm]}
      rehypePlugins={[rehypeRaw, [rehypeSanitize, ALLOWED_HTML]]}
      components={COMPONENTS}
    >
      {text}
    </Markdown>
  );
}
