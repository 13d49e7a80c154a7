// The entry of a worker.
import { useCompileCache } from '../../supervisor/compile-cache';

useCompileCache();
module.require('./worker');
