import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { Reflector } from '@nestjs/core';

export const Role = Reflector.createDecorator<string>();

/** Takes the role from a header, where a real service would take it from a verified token. */
@Injectable()
export class RoleGuard implements CanActivate {
  constructor(private readonly reflector: Reflector) {}

  canActivate(context: ExecutionContext): boolean {
    const needed = this.reflector.getAllAndOverride(Role, [
      context.getHandler(),
      context.getClass(),
    ]);
    return !needed || context.switchToHttp().getRequest().headers['x-role'] === needed;
  }
}
