import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { downloadReport, type Job, type Lane, type Task } from "../api";
import { worded } from "../format";
import type { Verdict } from "../protocol";
import { complain } from "../state";

export function useSize<T extends HTMLElement = HTMLDivElement>() {
  const ref = useRef<T>(null);
  const [size, setSize] = useState({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const element = ref.current!;
    const observer = new ResizeObserver(() => setSize({ width: element.clientWidth, height: element.clientHeight }));
    observer.observe(element);
    return () => observer.disconnect();
  }, []);
  return { ref, ...size };
}

export function Choice<T extends string>(props: {
  label: string;
  options: readonly T[];
  value: T;
  onChange: (value: T) => void;
}) {
  return (
    <div class="choice" role="group" aria-label={props.label}>
      {props.options.map((option) => (
        <button key={option} aria-pressed={option === props.value} onClick={() => props.onChange(option)}>
          {option}
        </button>
      ))}
    </div>
  );
}

/** Options are texts, or pairs of value and text. */
export function Select(props: {
  id?: string;
  label?: string;
  options: (string | [string, string])[];
  value: string;
  onChange: (value: string) => void;
}) {
  const pairs = props.options.map((option) => (typeof option === "string" ? [option, option] : option));
  if (!pairs.some(([value]) => value === props.value)) pairs.push([props.value, props.value]);
  return (
    <select
      id={props.id}
      aria-label={props.label}
      value={props.value}
      onChange={(e) => props.onChange(e.currentTarget.value)}
    >
      {pairs.map(([value, text]) => (
        <option key={value} value={value}>
          {text}
        </option>
      ))}
    </select>
  );
}

export const verdictNames = { pass: "Pass", fail: "Fail", undecided: "Undecided" };

export const Badge = ({ verdict }: { verdict: Verdict }) =>
  verdict && <span class={`badge ${verdict}`}>{verdictNames[verdict]}</span>;

export const Message = ({ kind, text }: { kind: "pass" | "fail" | "undecided" | "plain"; text?: string }) =>
  text ? (
    <p class={`message ${kind}`} role={kind === "fail" ? "alert" : undefined}>
      {worded(text)}
    </p>
  ) : null;

export const Notes = ({ texts }: { texts: string[] }) =>
  texts.length > 0 ? (
    <ul class="notes" aria-label="Notes">
      {texts.map((text) => (
        <li key={text}>{worded(text)}</li>
      ))}
    </ul>
  ) : null;

export const Empty = ({ title, children }: { title: string; children?: ComponentChildren }) => (
  <div class="empty">
    <h2>{title}</h2>
    {children}
  </div>
);

/** Starts a task, and while it runs shows its progress and cancels it. */
export function Start({ task, job, label }: { task: Task<unknown>; job?: Job; label: string }) {
  const { busy } = task.answer.value;
  const [done, all] = task.progress.value;
  return (
    <>
      <button
        class={busy ? "" : "primary"}
        disabled={!busy && !job}
        onClick={() => (busy ? task.cancel() : job && void task.start(job))}
      >
        {busy ? "Cancel" : label}
      </button>
      {busy &&
        (all ? (
          <progress key="known" aria-label="Progress" value={done} max={all} />
        ) : (
          <progress aria-label="Progress" />
        ))}
      {busy && all ? <span class="muted">{`${done} of ${all}`}</span> : null}
    </>
  );
}

const formatNames: Record<string, string> = { pdf: "PDF", xlsx: "Workbook", html: "HTML", json: "JSON" };

export function Downloads(props: { lane: Lane; job: Job; name: string; formats: string[] }) {
  const [waiting, setWaiting] = useState("");
  const download = (format: string) => {
    if (waiting) return;
    setWaiting(format);
    void downloadReport(props.lane, props.job, props.name, format)
      .catch(complain)
      .finally(() => setWaiting(""));
  };
  return (
    <>
      {props.formats.map((format) => (
        <button
          key={format}
          class="download"
          aria-busy={waiting === format}
          aria-label={`Download ${formatNames[format]}`}
          onClick={() => download(format)}
        >
          {formatNames[format]}
        </button>
      ))}
    </>
  );
}
