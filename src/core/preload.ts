/** Tells the core that it serves a session, and holds the path from which it was preloaded. */
const HOST = 'MPATROL_HOST';

/** The core comes first, ahead of whatever the user preloads. */
export function preloadEnvironment(corePath: string, env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return { ...env, [HOST]: corePath, LD_PRELOAD: env.LD_PRELOAD ? `${corePath}:${env.LD_PRELOAD}` : corePath };
}

/** Undoes `preloadEnvironment`, so that programs which tests spawn are untouched. */
export function removePreload(env: NodeJS.ProcessEnv): void {
  const corePath = env[HOST];
  if (corePath === undefined) return;
  const others = (env.LD_PRELOAD ?? '').slice(corePath.length + 1);
  Reflect.deleteProperty(env, HOST);
  if (others === '') delete env.LD_PRELOAD;
  else env.LD_PRELOAD = others;
}
