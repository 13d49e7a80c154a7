// The entry of a worker.
import { shieldFromMocks } from '../../session/process/unmocked';

shieldFromMocks();
(module.require('../../supervisor/compile-cache') as typeof import('../../supervisor/compile-cache')).useCompileCache();
module.require('./worker');
