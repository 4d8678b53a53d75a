import { AsyncLocalStorage } from 'node:async_hooks';

export interface User {
  id: string;
  roles: string[];
}

/** Whoever sent the request that is being served. */
export const currentUser = new AsyncLocalStorage<User | undefined>();

export function hasRole(role: string): boolean {
  return currentUser.getStore()?.roles.includes(role) ?? false;
}
