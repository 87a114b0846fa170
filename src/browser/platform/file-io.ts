import type { FileBytes as Real } from '../../platform/file-io';
import { unavailable } from './unavailable';

function refuse(): never {
  unavailable('A path', 'Give a File, a Blob or a stream of bytes.');
}

export function validText(bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

export function lenientText(bytes: Uint8Array): string {
  return new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes);
}

export function textBytes(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

export { refuse as chunksOfFile, refuse as locatePath, refuse as sizeOfFile };

export const FileBytes = refuse as unknown as typeof Real;

export const FIRST_READ = 65_536;
