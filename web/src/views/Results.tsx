import { figure, inUnit, quantity, worded } from "../format";
import { Badge, Message, Notes, verdictNames } from "../parts/widgets";
import type { Result, ScanResult, Value } from "../protocol";
import { inReportUnit, reportUnit } from "../state";

function ValueTable({ label, values }: { label: string; values: Value[] }) {
  const hasIntervals = values.some(({ interval }) => interval);
  return (
    <table aria-label={label}>
      <thead>
        <tr>
          <th />
          <th class="n">Value</th>
          <th />
          {hasIntervals && (
            <th class="n" title="How far the value would scatter from place to place on a uniform surface">
              95 % interval
            </th>
          )}
        </tr>
      </thead>
      <tbody>
        {values.map(({ symbol, value, unit, meaning, reason, interval }) => (
          <tr key={symbol} title={meaning}>
            <th scope="row">{symbol}</th>
            {value === null ? (
              <td colSpan={3}>
                <small>{worded(reason)}</small>
              </td>
            ) : (
              <>
                <td class="n">{figure(value)}</td>
                <td class="muted">{unit}</td>
                {hasIntervals && <td class="n muted">{interval?.map((end) => figure(end, 3)).join(" – ")}</td>}
              </>
            )}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function Checks({ result: { verdict, checks }, why }: { result: Result; why?: string }) {
  if (!verdict) return null;
  return (
    <section class={`verdict ${verdict}`} role="status" aria-label="Verdict">
      <h2>{verdictNames[verdict]}</h2>
      {why && !checks.some(({ note }) => note.includes(why)) && <small>{worded(why)}</small>}
      {checks.map((check) => (
        <div key={check.limit} class="check">
          <span class="grow">
            {check.limit
              .replaceAll("<=", " ≤ ")
              .replaceAll(">=", " ≥ ")
              .replace(/(\d)um\b/g, "$1 µm")}
          </span>
          <b>{quantity(check)}</b>
          {checks.length > 1 && <Badge verdict={check.verdict} />}
          {check.note && <small>{worded(check.note)}</small>}
        </div>
      ))}
    </section>
  );
}

export function Results(props: { result: ScanResult }) {
  const result = inReportUnit(props.result);
  const { values, warnings, facts = [], evaluatedPct } = result;
  const directions = [
    ["Along x", result.alongX],
    ["Along y", result.alongY],
  ] as const;
  return (
    <>
      <Message kind="fail" text={result.error} />
      <Checks result={result} why={result.undecided} />
      {!result.error && !result.verdict && <Message kind="plain" text="Set a limit to get a verdict." />}
      {warnings.length > 0 && (
        <details open>
          <summary>Notes</summary>
          <Notes texts={warnings} />
        </details>
      )}
      {values.length > 0 && (
        <details open>
          <summary>
            Parameters <small>{evaluatedPct !== undefined && `from ${figure(evaluatedPct, 3)} % of the points`}</small>
          </summary>
          <ValueTable label="Parameters" values={values} />
        </details>
      )}
      {directions.map(
        ([label, along]) =>
          along &&
          along.length > 0 && (
            <details key={label}>
              <summary>{label}</summary>
              <ValueTable label={label} values={inUnit(along, reportUnit.value)} />
            </details>
          ),
      )}
      {facts.length > 0 && (
        <details>
          <summary>File</summary>
          <dl>{facts.flatMap(([name, text]) => [<dt>{name}</dt>, <dd>{text}</dd>])}</dl>
        </details>
      )}
    </>
  );
}
