INSERT INTO tb_member (tenant, name, email, is_admin, password_hash)
SELECT md5(tenant)::uuid, initcap(tenant || ' ' || who), who || '@' || tenant || '.example', who = 'admin', crypt('let me in', gen_salt('bf', 8))
FROM unnest('{north,south}'::text[]) tenant, unnest('{admin,member}'::text[]) who
ON CONFLICT DO NOTHING;

INSERT INTO tb_project (tenant, name)
SELECT md5(tenant)::uuid, initcap(tenant) || ' launch' FROM unnest('{north,south}'::text[]) tenant
ON CONFLICT DO NOTHING;
