/** Opens the system's file picker. `take` is not called if the user cancels. */
export function pickFiles(
  take: (files: File[]) => void,
  options: Partial<Pick<HTMLInputElement, 'accept' | 'webkitdirectory'>> = {},
): void {
  const picker = Object.assign(document.createElement('input'), { type: 'file', multiple: true, ...options });
  picker.onchange = () => take([...(picker.files ?? [])]);
  picker.click();
}
