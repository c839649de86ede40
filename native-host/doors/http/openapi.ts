import * as z from 'zod';
import { ERROR_CODES } from '../../../shared/basics/errors.ts';
import { errorSchema } from '../../../shared/jobs/job.ts';
import { type CommandName, commands } from '../../../shared/protocol/commands.ts';
import { BUILD } from '../../platform/build.ts';
import { ROUTES, type Route, STREAMS } from './routes.ts';

type Schema = z.core.JSONSchema.JSONSchema;

/** Only the command line may set these. */
const LOCAL_FIELDS = ['outDir', 'path', 'browserId'];

export function jsonSchemaOf(schema: z.ZodType, io: 'input' | 'output'): Schema {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io, unrepresentable: 'any' });
  return rest;
}

export function isOpenToHttp(name: string): name is CommandName {
  return (
    Object.entries(commands).some(([each, { doors }]) => each === name && doors.includes('http')) &&
    !/^(hello|events\.)/.test(name)
  );
}

export function openApi(): object {
  const paths: Record<string, Record<string, object>> = {};
  const add = (method: string, path: string, operation: object): void => {
    const key = path.replace(/:(\w+)/g, '{$1}');
    paths[key] = { ...paths[key], [method.toLowerCase()]: operation };
  };
  const byName = Object.keys(commands)
    .filter(isOpenToHttp)
    .map((command): Route => ({ method: 'POST', path: `/v1/commands/${command}`, command }));
  for (const route of [...ROUTES, ...byName]) add(route.method, route.path, operationOf(route));
  for (const [path, [summary, type]] of Object.entries(STREAMS)) {
    const responses = { 200: { description: summary, content: { [type]: {} } }, default: FAILURE };
    add('GET', path, {
      summary,
      parameters: pathFields(path).map(inPath),
      responses,
      ...(path === '/v1/health' && { security: [] }),
    });
  }
  const codes = Object.entries(ERROR_CODES).map(([code, meaning]) => `- \`${code}\`: ${meaning}`);
  return {
    openapi: '3.1.0',
    info: { title: 'Reelin', version: BUILD.version },
    security: [{ token: [] }],
    paths,
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      schemas: {
        Failure: { ...jsonSchemaOf(z.object({ error: errorSchema }), 'output'), description: codes.join('\n') },
      },
    },
  };
}

const asJson = (schema: object) => ({ 'application/json': { schema } });
const FAILURE = { description: 'Why not.', content: asJson({ $ref: '#/components/schemas/Failure' }) };
const pathFields = (path: string): string[] => path.match(/(?<=:)\w+/g) ?? [];
const inPath = (name: string) => ({ name, in: 'path', required: true, schema: { type: 'string' } });

function operationOf({ method, path, command, status = 200, fixed = {} }: Route): object {
  const { summary, input, output } = commands[command];
  const { properties = {}, required = [] } = jsonSchemaOf(input, 'input');
  const isOpen = (name: string): boolean =>
    ![...pathFields(path), ...Object.keys(fixed), ...LOCAL_FIELDS].includes(name);
  const fields = Object.entries(properties).filter(([name]) => isOpen(name));
  const hasBody = method !== 'GET' && method !== 'DELETE';
  const body = { type: 'object', properties: Object.fromEntries(fields), required: required.filter(isOpen) };
  return {
    summary,
    tags: [path.split('/')[2]],
    parameters: [
      ...pathFields(path).map(inPath),
      ...(hasBody ? [] : fields.map(([name, schema]) => ({ name, in: 'query', schema }))),
      ...('idempotencyKey' in properties
        ? [{ name: 'Idempotency-Key', in: 'header', schema: { type: 'string' } }]
        : []),
    ],
    ...(hasBody && fields.length > 0 && { requestBody: { required: body.required.length > 0, content: asJson(body) } }),
    responses: {
      [status]: { description: summary, content: asJson(jsonSchemaOf(output, 'output')) },
      default: FAILURE,
    },
  };
}
