import { AsyncIterableX } from 'ix/asynciterable/asynciterablex';
import { checkIxVersion } from './version';

checkIxVersion(AsyncIterableX);

export { AsyncIterableX };
