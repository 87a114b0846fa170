import { decode } from '../../codec/reading/decoder';
import type { Encoder } from '../../codec/writing/encoder';
import type { CellContents } from '../../memory/pool/fork-cells';
import type { Region } from '../../memory/region';
import { readShareList, shareListBytes, writeShareList } from '../../protocol/share-list';

/* A public fork's block in its owner's arena: its depth, the ids of its shared buffers, then its arguments. */

const DEPTH_BYTES = 8;

export function headerBytes(shareCount: number): number {
  return DEPTH_BYTES + shareListBytes(shareCount);
}

export function writeBlock(
  arena: Region,
  block: number,
  depth: number,
  shares: number[],
  args: Encoder,
): void {
  arena.words[block >> 2] = depth;
  writeShareList(arena, block + DEPTH_BYTES, shares);
  args.copyTo(arena, block + headerBytes(shares.length));
}

export function readDepth(arena: Region, { block }: CellContents): number {
  return arena.words[block >> 2];
}

export function readShareIds(arena: Region, { block }: CellContents): number[] {
  return readShareList(arena, block + DEPTH_BYTES);
}

export function readArguments(arena: Region, contents: CellContents, shares: SharedArrayBuffer[]): unknown[] {
  return decode(arena, contents.block + headerBytes(contents.shareCount), shares) as unknown[];
}
