// What the typed files use of dom.js.
import type { VNode } from "vue";

export const tags: Record<string, (...parts: unknown[]) => VNode>;
export function button(label: unknown, onClick: () => void, more?: object): VNode;
export function grid(title: string, heads: string[], rows: unknown[][]): VNode;
export function figure(number: number | null, digits?: number): string;
export function cell(at: number[] | null): string;
export function clock(time: number | null): string;
export function words(name: string): string;
export function joined(parts: unknown[], between?: string): string;
