import { InvalidArgumentError } from 'commander';

const UNIT_MILLIS: Readonly<Record<string, number>> = { s: 1e3, m: 60e3, h: 3600e3, d: 86_400e3, w: 604_800e3 };
const DATE_AND_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/;

/** A parser for a flag's argument: an age such as `2h`, or a date and time, which is local unless it has a zone. */
export function pointInTime(text: string): string {
  const [, count, unit = ''] = /^(\d{1,4})([smhdw])$/.exec(text) ?? [];
  if (count) return new Date(Date.now() - Number(count) * (UNIT_MILLIS[unit] as number)).toISOString();
  const [, day = '', time = '00:00', zone = ''] = DATE_AND_TIME.exec(text) ?? [];
  // `Date` takes the 30th of February for a day in March.
  const given = new Date(day).toJSON()?.startsWith(day) && new Date(`${day}T${time}${zone}`).toJSON();
  if (given) return given;
  throw new InvalidArgumentError('It must be an age such as 30m, 2h or 7d, or a time such as 2030-01-31T12:00Z.');
}
