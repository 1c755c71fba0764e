// What the typed files use of api.js.

export const LIVE_PATIENCE_MS: number;
export const me: { name: string | null; role: string; may: string[] };
export function inPath(name: string): string;
export function get(path: string): Promise<any>;
export function post(path: string, body?: object): Promise<any>;
export function poll(path: () => string, everyMs: number, patience?: number): { data: any; error: string };
export function followMe(): void;
