import { messageOf } from './log.ts';

interface SystemError extends NodeJS.ErrnoException {
  readonly address?: string;
  readonly port?: number;
  readonly hostname?: string;
}

const FILE_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: 'does not exist',
  EACCES: 'is not open to this user',
  EISDIR: 'is a folder, not a file',
  ENOTDIR: 'is not a folder',
  EEXIST: 'is a file, not a folder',
  EROFS: 'is on a read-only file system',
  ENOSPC: 'is on a disk that is full',
  EDQUOT: 'is on a disk whose quota is used up',
};

/** Why a command failed, in one line. */
export function describeFailure(error: unknown): string {
  const { code = '', syscall, address, port, hostname, path } = error as SystemError;
  if (code === 'EADDRINUSE') return `port ${port} on ${address} is already in use; choose another with --port`;
  if (code === 'EADDRNOTAVAIL') return `${address} is not an address of this machine; choose another with --host`;
  if (code === 'EACCES' && syscall === 'listen')
    return `this user may not listen on port ${port}; choose another with --port`;
  if (code === 'EMFILE') return 'there are too many open files; raise the limit (ulimit -n)';
  if (syscall === 'getaddrinfo') return `the host name ${hostname} is not known; choose another with --host`;
  return path && FILE_ERRORS[code] ? `${path} ${FILE_ERRORS[code]}` : messageOf(error).replaceAll('\n', ' ');
}
