# Stands in for the public postgres image, as far as the Compose stack and the tests use it.
FROM stand-in/services
ENV PATH=/usr/lib/postgresql/15/bin:/usr/local/bin:/usr/bin:/bin PGDATA=/var/lib/postgresql/data
RUN install -d -o postgres -g postgres -m 700 $PGDATA
COPY start-postgres /usr/local/bin/
USER postgres
EXPOSE 5432
ENTRYPOINT ["start-postgres"]
CMD ["postgres"]
