import { signal } from "@preact/signals";
import { useEffect, useState } from "preact/hooks";

/** Each lane is a process of the server that takes one job at a time. */
export type Lane = "files" | "view" | "gallery" | "long";

export interface Job {
  job: string;
  args: object;
  /** A picture, section, curves or report of the job's result, in place of its numbers. */
  part?: { kind: string } & Record<string, unknown>;
}

export class Failure extends Error {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

export const messageOf = (error: unknown) => (error instanceof Error ? error.message : String(error));

const token = new URLSearchParams(location.search).get("token") ?? "";

async function send(route: string, query: Record<string, string>, init: RequestInit = {}): Promise<ArrayBuffer> {
  const headers = { "Content-Type": "application/octet-stream" };
  const response = await fetch(`/${route}?${new URLSearchParams({ ...query, token })}`, { ...init, headers });
  if (!response.ok) throw new Failure(await response.text(), response.status);
  return response.arrayBuffer();
}

/** Cancelling ends the lane's process and what it has loaded, so a quick job is left to finish. */
const graceMs: Record<Lane, number> = { files: 10_000, view: 2000, gallery: 0, long: 0 };
const queues = new Map<Lane, Promise<unknown>>();

function queued(lane: Lane, job: Job, unwanted?: AbortSignal): Promise<ArrayBuffer> {
  const turn = (queues.get(lane) ?? Promise.resolve()).then(() => {
    unwanted?.throwIfAborted();
    const request = new AbortController();
    unwanted?.addEventListener("abort", () => setTimeout(() => request.abort(), graceMs[lane]));
    return send("job", { lane }, { method: "POST", body: JSON.stringify(job), signal: request.signal });
  });
  queues.set(
    lane,
    Promise.allSettled([turn]).then(() => undefined),
  );
  return turn;
}

/** An answer is the length of its JSON, the JSON, and the heights of the rasters in it. */
export async function call<T>(lane: Lane, job: Job, unwanted?: AbortSignal): Promise<T> {
  const bytes = await queued(lane, job, unwanted);
  const length = new Uint32Array(bytes, 0, 1)[0]!;
  return JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 4, length)), (key, value: unknown) => {
    if (key !== "z") return value;
    const [first, count] = value as [number, number];
    return new Float32Array(bytes, 4 + length + 4 * first, count);
  }) as T;
}

export async function progressOf(lane: Lane): Promise<number[]> {
  const text = new TextDecoder().decode(await send("progress", { lane }));
  return text ? text.split(" ").map(Number) : [];
}

export async function upload(name: string, body: Blob) {
  await send("upload", { name }, { method: "POST", body });
}

export function saveAs(name: string, content: BlobPart) {
  const link = document.createElement("a");
  link.download = name;
  link.href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export async function downloadReport(lane: Lane, job: Job, name: string, format: string) {
  saveAs(`${name}.${format}`, await queued(lane, { ...job, part: { kind: "report", format } }));
}

export interface Answer<T> {
  /** The job that `value` or `error` belongs to, which is an earlier one while `busy`. */
  job?: Job;
  value?: T;
  error?: string;
  busy: boolean;
}

/** Follows a job that changes. Only the latest is answered. */
export function useJob<T>(lane: Lane, job: Job | undefined): Answer<T> {
  const key = JSON.stringify(job);
  const [answer, setAnswer] = useState<Omit<Answer<T>, "busy">>({});
  useEffect(() => {
    if (!job) return setAnswer({});
    const unwanted = new AbortController();
    const settle = (outcome: { value?: T; error?: string }) => {
      if (!unwanted.signal.aborted) setAnswer({ job, ...outcome });
    };
    call<T>(lane, job, unwanted.signal).then(
      (value) => settle({ value }),
      (error) => settle({ error: messageOf(error) }),
    );
    return () => unwanted.abort();
  }, [key]);
  return job ? { ...answer, busy: JSON.stringify(answer.job) !== key } : { busy: false };
}

/** A job that the user starts and may cancel. It goes on while another view is shown. */
export class Task<T> {
  readonly answer = signal<Answer<T>>({ busy: false });
  readonly progress = signal<number[]>([]);
  private unwanted = new AbortController();

  constructor(readonly lane: Lane) {}

  async start(job: Job) {
    this.cancel();
    const { signal: cancelled } = (this.unwanted = new AbortController());
    this.answer.value = { busy: true };
    this.progress.value = [];
    const follow = () => progressOf(this.lane).then((counts) => (this.progress.value = counts), messageOf);
    const timer = setInterval(() => void follow(), 300);
    const outcome = await call<T>(this.lane, job, cancelled).then(
      (value) => ({ value }),
      (error) => ({ error: messageOf(error) }),
    );
    clearInterval(timer);
    if (!cancelled.aborted) this.answer.value = { job, ...outcome, busy: false };
  }

  cancel() {
    this.unwanted.abort();
    this.answer.value = { busy: false };
  }

  /** Whether the answer is that of this job, rather than of earlier settings or files. */
  answers(job: Job | undefined) {
    return job !== undefined && JSON.stringify(this.answer.value.job) === JSON.stringify(job);
  }
}
