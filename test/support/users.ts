export const ACCESS = '/rests/data/ofgate:access';
export const basic = (name, password = `${name}-password`) => ({
  authorization: `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}`,
});

/** Gives the headers of their login. */
export async function addUser(gateway, name, role, password = `${name}-password`) {
  const { status, text } = await gateway.send('PUT', `${ACCESS}/user=${encodeURIComponent(name)}`, {
    user: [{ name, role, password }],
  });
  if (status >= 300) throw new Error(text);
  return basic(name, password);
}

/** A user with grants, each given without its name. */
export async function addTeamUser(gateway, name, role, ...grants) {
  const grant = grants.map((each, index) => ({ name: `g${index}`, ...each }));
  const user = [{ name, role, password: `${name}-password`, grant }];
  const { status, text } = await gateway.send('PUT', `${ACCESS}/user=${name}`, { user });
  if (status >= 300) throw new Error(text);
  return basic(name);
}

export async function addToken(gateway, input) {
  const { id, token } = (await gateway.send('POST', '/rests/operations/ofgate:create-token', { input })).json[
    'ofgate:output'
  ];
  return { id, token, headers: { authorization: `Bearer ${token}` } };
}

export const auditOf = (gateway) => gateway.logged.map((line) => JSON.parse(line)).filter(({ msg }) => msg === 'audit');
