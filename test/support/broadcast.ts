import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';

const listening = async (server) => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
};

export async function freePort() {
  const spare = createServer();
  const port = await listening(spare);
  spare.close();
  return port;
}

/** ffmpeg serves the file to one client. A relay in front holds that client until ffmpeg is ready. */
export async function startRtmp(file) {
  const port = await freePort();
  const output = ['-c', 'copy', '-f', 'flv', '-listen', '1', `rtmp://127.0.0.1:${port}/live/key`];
  // Before 5.0 there is no pace but the real one.
  const pace = (await execa('ffmpeg', ['-h', 'full'])).stdout.includes('-readrate') ? ['-readrate', '6'] : ['-re'];
  const ffmpeg = execa('ffmpeg', ['-v', 'error', ...pace, '-i', file, ...output], { reject: false });
  const relay = createServer(async (client) => {
    relay.close();
    for (let tries = 0; tries < 600; tries++, await sleep(50)) {
      const upstream = connect(port, '127.0.0.1');
      if (await once(upstream, 'connect').catch(() => undefined))
        return client
          .on('error', () => {})
          .pipe(upstream.on('error', () => client.end()))
          .pipe(client);
    }
  });
  return { url: `rtmp://127.0.0.1:${await listening(relay)}/live/key`, close: () => ffmpeg.kill() };
}

/** Just enough of RFC 2326 to play ffmpeg's RTP packets, in a loop, over the client's own connection. */
export async function startRtsp(file) {
  const packets = createSocket('udp4');
  await once(packets.bind(0, '127.0.0.1'), 'listening');
  let ffmpeg: ReturnType<typeof execa> | undefined;
  const sdp =
    'v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=Camera\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=fmtp:96 packetization-mode=1\r\na=control:video\r\n';
  const server = createServer((socket) =>
    socket
      .on('error', () => {})
      .on('data', (data) => {
        const [, method, number] = /([A-Z_]+) rtsp:[\s\S]*?CSeq: (\d+)/.exec(data.toString('latin1')) ?? [];
        if (!method) return;
        const rest = {
          DESCRIBE: `Content-Type: application/sdp\r\nContent-Length: ${sdp.length}\r\n\r\n${sdp}`,
          SETUP: 'Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n\r\n',
        };
        socket.write(`RTSP/1.0 200 OK\r\nCSeq: ${number}\r\nSession: 1\r\n${rest[method] ?? '\r\n'}`);
        if (method !== 'PLAY') return;
        packets.on('message', (packet) =>
          socket.write(Buffer.concat([Buffer.from([0x24, 0, packet.length >> 8, packet.length & 255]), packet])),
        );
        const output = [
          '-an',
          '-c',
          'copy',
          '-bsf:v',
          'h264_mp4toannexb',
          '-rtpflags',
          'skip_rtcp',
          '-f',
          'rtp',
          `rtp://127.0.0.1:${packets.address().port}`,
        ];
        ffmpeg = execa('ffmpeg', ['-v', 'error', '-re', '-i', file, ...output], { reject: false });
      }),
  );
  return {
    url: `rtsp://127.0.0.1:${await listening(server)}/camera`,
    processList: async () => (await execa('ps', ['-axww', '-o', 'args'])).stdout,
    close() {
      ffmpeg?.kill();
      packets.close();
      server.close();
    },
  };
}
