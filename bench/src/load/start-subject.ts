import { fork, type Serializable } from 'node:child_process';
import { once } from 'node:events';

export interface Subject<Ready> {
  pid: number | undefined;
  /** The first message, which the subject sends once it has started. */
  ready: Ready;
  /** Sends a message and returns the reply. Rejects if the subject has ended. */
  ask<Reply>(message: Serializable): Promise<Reply>;
  stop(): Promise<void>;
}

/**
 * Runs one side of a comparison as a process of its own. It inherits Node's flags, so that it can
 * be profiled, but no variable of the shell, since one might change the export.
 */
export async function startSubject<Ready>(
  file: URL,
  args: string[],
  env: NodeJS.ProcessEnv,
): Promise<Subject<Ready>> {
  const child = fork(file, args, { env });
  const exited = once(child, 'exit').then(() => undefined);
  const nextMessage = async <T>(): Promise<T> => {
    const message = await Promise.race([once(child, 'message'), exited]);
    if (!message) throw new Error(`The subject "${args.join(' ')}" has ended.`);
    return message[0];
  };
  return {
    pid: child.pid,
    ready: await nextMessage<Ready>(),
    ask(message) {
      child.send(message);
      return nextMessage();
    },
    stop() {
      if (child.connected) child.disconnect();
      return exited;
    },
  };
}
