// The pages get Vue from a script tag.
declare const Vue: typeof import("vue");
