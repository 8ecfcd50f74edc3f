/** The values of a scrape, by series. */
export async function scrape(gateway, query = '', headers = {}) {
  const { status, text } = await gateway.get(`/metrics/devices${query}`, headers);
  if (status !== 200) throw new Error(text);
  const lines = text.split('\n').filter((line) => /^\w/.test(line));
  return Object.fromEntries(lines.map((line) => line.split(/ (?=\S+$)/)));
}

/** The series of one metric on one node, by their other labels. */
export const seriesOf = (values, name, { id }) =>
  Object.fromEntries(
    Object.entries(values).flatMap(([series, value]) => {
      const start = `${name}{node="${id}"`;
      return series.startsWith(start) ? [[series.slice(start.length, -1).replace(/^,/, ''), value]] : [];
    }),
  );

export const metricUrl = (name) => `/rests/data/ofgate:metrics/metric=${name}`;
export const defineMetric = (gateway, name, leaves, headers?) =>
  gateway.send('PUT', metricUrl(name), { metric: [{ name, ...leaves }] }, headers);

export const labelled = (labels) => ({
  'ofgate:label': Object.entries(labels).map(([name, value]) => ({ name, value })),
});
