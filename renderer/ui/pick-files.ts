/** Opens the system's file picker. `use` is not called if the user cancels. */
export function pickFiles(
  use: (files: File[]) => void,
  options: Partial<Pick<HTMLInputElement, 'accept' | 'webkitdirectory'>> = {},
): void {
  const picker = Object.assign(document.createElement('input'), { type: 'file', multiple: true, ...options });
  picker.onchange = () => use([...(picker.files ?? [])]);
  picker.click();
}
