import { usableCpuCount } from '../../../src/platform/threads/cpus';

const V2 = '35 24 0:30 / /cg rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate';
const v1 = (root: string) =>
  [
    `34 31 0:31 ${root} /cg/cpuset rw - cgroup cgroup rw,cpuset`,
    `32 31 0:29 ${root} /cg/cpu,cpuacct rw master:3 - cgroup cgroup rw,cpu,cpuacct`,
    '41 31 0:38 / /cg/unified rw - cgroup2 cgroup2 rw',
  ].join('\n');

function cpus(mounts: string, groups: string, files: Record<string, string>) {
  const all = { '/proc/self/mountinfo': `${mounts}\n`, '/proc/self/cgroup': `${groups}\n`, ...files };
  return usableCpuCount(16, (path) => all[path] ?? '');
}

function v1Quota(folder: string, quota: number) {
  return { [`${folder}/cpu.cfs_quota_us`]: `${quota}\n`, [`${folder}/cpu.cfs_period_us`]: '100000\n' };
}

test.each([
  ['max 100000\n', 16],
  ['400000 100000\n', 4],
  ['150000 100000\n', 2],
  ['1000 100000\n', 1],
  ['6400000 100000\n', 16],
  ['nonsense', 16],
])('under cgroup v2, a cpu.max of %j gives %i', (limit, count) => {
  expect(cpus(V2, '0::/', { '/cg/cpu.max': limit })).toBe(count);
});

test("the tightest quota among a group's ancestors counts", () => {
  const files = {
    '/cg/a/cpu.max': '300000 100000',
    '/cg/a/b/cpu.max': '800000 100000',
    '/cg/other/cpu.max': '100000 100000',
  };
  expect(cpus(V2, '0::/a/b/c', files)).toBe(3);
});

describe('under cgroup v1', () => {
  const groups = '3:cpuset:/elsewhere\n2:cpu,cpuacct:/docker/abc\n0::/';

  test('the group is found below the mount', () => {
    expect(cpus(v1('/'), groups, v1Quota('/cg/cpu,cpuacct/docker/abc', 200_000))).toBe(2);
  });

  test.each(['/docker/abc', '/unrelated'])('a container may see only its own group, as %s', (root) => {
    expect(cpus(v1(root), groups, v1Quota('/cg/cpu,cpuacct', 500_000))).toBe(5);
  });

  test('-1 is no quota', () => {
    expect(cpus(v1('/'), groups, v1Quota('/cg/cpu,cpuacct', -1))).toBe(16);
  });
});

test('with no cgroups, the count is what Node reports, and at least 1', () => {
  expect([usableCpuCount(8, () => ''), usableCpuCount(0, () => '')]).toEqual([8, 1]);
});

test.each([
  ['1.5', 1, '0-7', '0-7', 2],
  ['2.5', 2, '0,2-3', '', 3],
  ['2', 2, '0-7', '0-7', 2],
  ['0.5', 1, '0-7', '0-7', 1],
  ['1.5', 1, '3', '0-7', 1],
  ['1.5', 1, '0-127', '0', 1],
  ['1.5', 1, '', '', 1],
])(
  'a quota of %s CPUs that Node reports as %i, with CPUs %j allowed and %j online, gives %i',
  (quota, reported, allowed, online, count) => {
    const files = {
      '/proc/self/mountinfo': `${V2}\n`,
      '/proc/self/cgroup': '0::/\n',
      '/cg/cpu.max': `${Number(quota) * 100_000} 100000\n`,
      '/proc/self/status': `Cpus_allowed:\tff\nCpus_allowed_list:\t${allowed}\nMems_allowed_list:\t0-9\n`,
      '/sys/devices/system/cpu/online': `${online}\n`,
    };
    expect(usableCpuCount(reported, (path) => files[path] ?? '')).toBe(count);
  },
);
