import type { CallAnswer, WorkerCalls } from '../messages.ts';

const waiting = new Map<number, (answer: CallAnswer) => void>();
let nextCallId = 1;

/** Asks the background for something, by way of the saver's page. */
export async function callBackground<Name extends keyof WorkerCalls>(
  name: Name,
  input: Parameters<WorkerCalls[Name]>[0],
): Promise<ReturnType<WorkerCalls[Name]>> {
  const callId = nextCallId++;
  postMessage({ callId, name, input });
  const answer = await new Promise<CallAnswer>((resolve) => waiting.set(callId, resolve));
  if ('error' in answer) throw new Error(answer.error);
  // The background answers each name with that name's result.
  return answer.result as never;
}

export function receiveAnswer({ callId, ...answer }: CallAnswer & { callId: number }): void {
  waiting.get(callId)?.(answer);
  waiting.delete(callId);
}
