// A browser lays out nothing taller than some millions of pixels, so past that the scroll bar stands for the rows at a scale.
import { type RefObject, useEffect, useEffectEvent, useLayoutEffect, useRef, useState } from 'react';

const MAX_SCROLL_HEIGHT = 6_000_000;
const WHEEL_LINE_HEIGHT = 26;

export interface Viewport {
  readonly ref: RefObject<HTMLDivElement | null>;
  readonly width: number;
  readonly height: number;
  /** In the content's own pixels, whatever the scale. */
  readonly top: number;
  readonly left: number;
  /** How tall to make the scrolled element. */
  readonly scrollHeight: number;
  scrollTo(top: number): void;
  onScroll(): void;
}

export function useViewport(contentHeight: number): Viewport {
  const ref = useRef<HTMLDivElement>(null);
  const [size, setSize] = useState({ width: 0, height: 0 });
  const [place, setPlace] = useState({ top: 0, left: 0 });
  /** Where the scroll bar was last seen or put. While it stays there, `top` keeps its finer value. */
  const barTop = useRef(0);
  const scrollHeight = Math.min(contentHeight, MAX_SCROLL_HEIGHT);
  const maxTop = Math.max(0, contentHeight - size.height);
  const scale = contentHeight > scrollHeight ? maxTop / (scrollHeight - size.height) : 1;
  const top = Math.min(place.top, maxTop);

  const scrollTo = (wanted: number): void => {
    const element = ref.current;
    if (!element) return;
    const clamped = Math.max(0, Math.min(wanted, maxTop));
    element.scrollTop = clamped / scale;
    barTop.current = element.scrollTop;
    setPlace({ top: clamped, left: element.scrollLeft });
  };
  const onScroll = (): void => {
    const { scrollTop = 0, scrollLeft = 0 } = ref.current ?? {};
    const hasMoved = scrollTop !== barTop.current;
    const isAtEnd = scrollTop >= scrollHeight - size.height - 1;
    barTop.current = scrollTop;
    setPlace((before) => ({ top: !hasMoved ? before.top : isAtEnd ? maxTop : scrollTop * scale, left: scrollLeft }));
  };
  // At a scale, one notch of the wheel would skip more rows than fit on the screen.
  const onWheel = useEffectEvent((event: WheelEvent) => {
    if (scale === 1 || event.shiftKey || event.ctrlKey || !ref.current) return;
    event.preventDefault();
    ref.current.scrollLeft += event.deltaX;
    scrollTo(top + event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : WHEEL_LINE_HEIGHT));
  });

  useLayoutEffect(() => {
    const element = ref.current;
    if (!element) return;
    const observer = new ResizeObserver(() => setSize({ width: element.clientWidth, height: element.clientHeight }));
    observer.observe(element);
    return () => observer.disconnect();
  }, []);
  useEffect(() => {
    const element = ref.current;
    const listener = (event: WheelEvent): void => onWheel(event);
    element?.addEventListener('wheel', listener, { passive: false });
    return () => element?.removeEventListener('wheel', listener);
  }, []);

  return { ref, ...size, top, left: place.left, scrollHeight, scrollTo, onScroll };
}
