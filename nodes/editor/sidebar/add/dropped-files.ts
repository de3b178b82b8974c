import { mayWrite } from '../../api';

export function acceptDroppedFiles(target: HTMLElement, take: (files: File[]) => void): void {
  const on = (name: 'dragover' | 'dragleave' | 'drop', handle?: (files: File[]) => void): void =>
    target.addEventListener(name, (event) => {
      if (!event.dataTransfer?.types.includes('Files') || !mayWrite()) return;
      event.preventDefault();
      target.classList.toggle('wot-drop-target', name === 'dragover');
      handle?.([...event.dataTransfer.files]);
    });
  on('dragover');
  on('dragleave');
  on('drop', take);
}

/** The runtime works out the encoding, so it gets the bytes as they are. */
export function base64Of(file: File): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve((reader.result as string).replace(/^.*,|^data:$/, ''));
    reader.onerror = () => reject(new Error(reader.error?.message));
    reader.readAsDataURL(file);
  });
}
