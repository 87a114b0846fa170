import { availableParallelism } from 'node:os';
import { posix } from 'node:path';
import { textOf } from '../files';

/** A file's text, or `''` where there is none to read. */
type Reader = (path: string) => string;

interface Mount {
  readonly version: 1 | 2;
  /** The group that appears at `point`. In a container it may be the container's own. */
  readonly root: string;
  readonly point: string;
}

/**
 * The CPUs that this process may use, with a container's quota rounded up. Node 20 knows of affinity only. Later
 * versions know of the quota too, but round it down, so Linux is asked whether there is a CPU for the fraction.
 */
export function usableCpuCount(available = availableParallelism(), read: Reader = textOf): number {
  const quota = cgroupQuota(read);
  const present = available === Math.floor(quota) ? Math.max(available, affinityCount(read)) : available;
  return Math.max(1, Math.min(present, Math.ceil(quota)));
}

/** The CPUs that the process may run on, or 0 if that is unknown. Its mask may name some that are not plugged in. */
function affinityCount(read: Reader): number {
  const allowed = cpusIn(/^Cpus_allowed_list:(.*)$/m.exec(read('/proc/self/status'))?.[1] ?? '');
  const online = new Set(cpusIn(read('/sys/devices/system/cpu/online')));
  return allowed.filter((cpu) => online.size === 0 || online.has(cpu)).length;
}

/** Spells out a list such as "0-3,8". */
function cpusIn(list: string): number[] {
  return Array.from(list.matchAll(/(\d+)(?:-(\d+))?/g)).flatMap(([, first, last = first]) =>
    Array.from({ length: Number(last) - Number(first) + 1 }, (_, step) => Number(first) + step),
  );
}

/** In CPUs. A group is held to its ancestors' quotas too, so the least of them all counts. */
function cgroupQuota(read: Reader): number {
  const quotas = cpuMounts(read).flatMap((mount) =>
    foldersOf(mount, ownGroup(mount, read)).map((folder) => quotaIn(folder, mount, read)),
  );
  return Math.min(...quotas);
}

function cpuMounts(read: Reader): Mount[] {
  const mounts = read('/proc/self/mountinfo').matchAll(
    /^\S+ \S+ \S+ (\S+) (\S+) .*- (cgroup2?) \S+ (\S+)$/gm,
  );
  return Array.from(mounts).flatMap(([, root, point, type, options]): Mount[] => {
    if (type === 'cgroup2') return [{ version: 2, root, point }];
    return options.split(',').includes('cpu') ? [{ version: 1, root, point }] : [];
  });
}

function ownGroup({ version }: Mount, read: Reader): string {
  const line = version === 2 ? /^0::(.*)$/m : /^\d+:(?:[^:\n]*,)?cpu(?:,[^:\n]*)?:(.*)$/m;
  return line.exec(read('/proc/self/cgroup'))?.[1] ?? '/';
}

/** The folders of a group and of those ancestors that the mount shows. */
function foldersOf({ root, point }: Mount, group: string): string[] {
  const steps = posix.relative(root, group).split('/').filter(Boolean);
  if (steps[0] === '..') return [point];
  return [point, ...steps.map((_, last) => posix.join(point, ...steps.slice(0, last + 1)))];
}

function quotaIn(folder: string, { version }: Mount, read: Reader): number {
  const [quota, period] =
    version === 2
      ? read(`${folder}/cpu.max`).split(' ')
      : [read(`${folder}/cpu.cfs_quota_us`), read(`${folder}/cpu.cfs_period_us`)];
  // No quota is written as "max" or -1.
  const cpus = Number(quota) / Number(period);
  return cpus > 0 ? cpus : Infinity;
}
