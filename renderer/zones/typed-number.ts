/** A number above 0, or undefined. Commas may only part thousands, or 1,5 would be read as 15. */
export function typedNumber(text: string): number | undefined {
  const trimmed = text.trim();
  const number = /^(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?$/.test(trimmed) ? Number(trimmed.replaceAll(',', '')) : 0;
  return number > 0 ? number : undefined;
}
