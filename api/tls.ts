/** TLS in front of an HTTP server. Each connection gets the certificate of the moment, or plain HTTP if there is none. */
import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import type { Server as TlsServer, TLSSocket } from 'node:tls';
import type { Certificate } from '../daemon/config/certificate.ts';
import { onceEach } from '../forwarding/unchanged.ts';
import { passOnPlace, RequestCounts } from './admission.ts';
import { rawRefusal } from './failures.ts';
import { HANDSHAKE_TIMEOUT, MOST_HANDSHAKES } from './limits.ts';

export type CertificateSource = () => Certificate | undefined;

/** The first byte that a TLS client sends. */
const HANDSHAKE_RECORD = 22;

interface Handshake {
  readonly socket: Socket;
  readonly deadline: NodeJS.Timeout;
}

/** The same for a connection and for the TLS socket round it, from which Node has no public way back. */
const endsOf = ({ localAddress, remoteAddress, remotePort }: Socket): string =>
  `${localAddress} ${remoteAddress} ${remotePort}`;

/** The server must have lost its own listener, `speakHttp`. Returns what ends the connections that it does not know of. */
export function addTls(server: Server, speakHttp: (socket: Socket) => void, current: CertificateSource): () => void {
  const handshakes = new Map<string, Handshake>();
  const counts = new RequestCounts();

  function secured(secure: TLSSocket): void {
    const handshake = handshakes.get(endsOf(secure));
    if (handshake === undefined) return void secure.destroy();
    clearTimeout(handshake.deadline);
    secure.disableRenegotiation();
    passOnPlace(handshake.socket, secure);
    speakHttp(secure);
  }

  const serverFor = onceEach((certificate: Certificate): TlsServer =>
    process
      .getBuiltinModule('node:tls')
      .createServer({ ...certificate.tlsOptions(), ALPNProtocols: ['http/1.1', 'http/1.0'] }, secured)
      .on('tlsClientError', (_error, secure) => secure.destroy()),
  );

  server.on('connection', (socket) => {
    const certificate = current();
    if (certificate === undefined) return speakHttp(socket);
    if (counts.add(String(socket.remoteAddress)) > MOST_HANDSHAKES) return void socket.destroy();
    const ends = endsOf(socket);
    // A socket's own timeout would start again with every byte. One that is past the limit has a short one.
    const deadline = setTimeout(() => socket.destroy(), socket.timeout || HANDSHAKE_TIMEOUT);
    handshakes.set(ends, { socket, deadline });
    socket
      .on('error', () => {})
      .once('close', () => {
        clearTimeout(deadline);
        if (handshakes.get(ends)?.socket === socket) handshakes.delete(ends);
      });
    socket.once('readable', () => {
      const first = socket.read() as Buffer | null;
      if (first === null) return void socket.destroy();
      if (first[0] !== HANDSHAKE_RECORD)
        return void socket.resume().end(rawRefusal(400, 'This port speaks TLS. Use https:// in the URL.'));
      socket.unshift(first);
      serverFor(certificate).emit('connection', socket);
    });
  });
  return () => handshakes.forEach(({ socket }) => socket.destroy());
}
