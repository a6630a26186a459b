export const DESCRIPTOR = 'ckpt-repository.json';
export const BACKUPS = 'backups';
export const OBJECTS = 'objects';
export const INDEX = 'index';
export const NOTES = 'notes';

export function manifestName(id: string): string {
  return `${BACKUPS}/${id}.json`;
}

/** Of a chunk in version 1, and of a pack in version 2. */
export function objectName(hex: string): string {
  return `${OBJECTS}/${hex.charAt(0)}/${hex}`;
}
