// A handler for each transport but HTTP. Each asks the `Desk`, which does what the test tells it.
import { Processor, WorkerHost } from '@nestjs/bullmq';
import { Controller, Injectable } from '@nestjs/common';
import { Args, Field, ObjectType, Parent, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { GrpcMethod, MessagePattern, Payload } from '@nestjs/microservices';
import { MessageBody, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import type { Job } from 'bullmq';
import { defer, type Observable } from 'rxjs';

@Injectable()
export class Desk {
  action = (question: string, _job?: Job): unknown => question.toUpperCase();

  async answer(question: string, job?: Job): Promise<string> {
    return (await this.action(question, job)) as string;
  }
}

@ObjectType()
export class Note {
  @Field()
  text!: string;
}

@Controller()
export class DeskController {
  constructor(private readonly desk: Desk) {}

  @GrpcMethod('Desk')
  async ask({ text }: Note): Promise<Note> {
    return { text: await this.desk.answer(text) };
  }

  @GrpcMethod('Desk')
  watch({ text }: Note): Observable<Note> {
    return defer(async () => ({ text: await this.desk.answer(text) }));
  }

  @MessagePattern('tell')
  tell(@Payload('text') text: string): Promise<string> {
    return this.desk.answer(text);
  }
}

@WebSocketGateway()
export class DeskGateway {
  constructor(private readonly desk: Desk) {}

  @SubscribeMessage('ask')
  ask(@MessageBody('text') text: string): Promise<string> {
    return this.desk.answer(text);
  }
}

@Resolver(() => Note)
export class DeskResolver {
  constructor(private readonly desk: Desk) {}

  @Query(() => Note)
  async ask(@Args('text') text: string): Promise<Note> {
    return { text: await this.desk.answer(text) };
  }

  @ResolveField(() => Number)
  size(@Parent() note: Note): number {
    return note.text.length;
  }
}

@Processor('desk')
export class DeskProcessor extends WorkerHost {
  constructor(private readonly desk: Desk) {
    super();
  }

  process(job: Job<Note>): Promise<string> {
    return this.desk.answer(job.data.text, job);
  }
}
